//! Searches in widening rings for any node with a better label, and their answers.

use super::label::{HOP, Label};
use super::route::Choice;
use super::wire::{self, EVERYWHERE, Message, Purpose, Search, SearchId};
use super::{Corridor, Ctx, Timer, refresh};
use crate::{NodeId, Recipient, Span};

const FIRST_RINGS: &[u8] = &[2, 5];
/// The rest of a broken path is near, and all of it has better labels.
const REPAIR_RINGS: &[u8] = &[1, 2, 4, 8, 12, 18, 27, 40, 60];
/// A repair sends the rings up to this, or up to half of the path if that is more.
const LEAST_REPAIR_REACH: u32 = 8;
/// What is repeated when a flood has found nothing. A partition mostly heals near where it opened.
const LATER_RINGS: [u8; 3] = [4, 4, EVERYWHERE];
const LATER_WAIT: Span = Span::from_millis(500);
const MAX_DOUBLINGS: usize = 3;
/// An answer that takes longer is still used.
const FLOOD_WAIT: Span = Span::from_secs(1);
/// A new flow joins only a path that is in use.
const ACTIVE: Span = Span::from_millis(2500);
/// Having heard this many copies, a node would reach few that they have not (Ni et al.).
const ENOUGH_COPIES: u8 = 3;
const ENOUGH_COPIES_IF_THOROUGH: u8 = 5;
/// dB. A receiver with this margin is so near the sender that it goes last.
const NEAR_MARGIN: f64 = 12.0;

/// A search of this node's own.
#[derive(Clone, Copy)]
pub struct OwnSearch {
    /// For a repair, about how many hops the whole path had.
    path_hops: Option<u32>,
    rings_sent: usize,
    number: u16,
}

/// Another node's search, as its cheapest copy came here.
#[derive(Clone, Copy)]
pub struct SearchRecord {
    search: Search,
    ttl: u8,
    from: NodeId,
    copies: u8,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The timer to respond is set.
    Waiting,
    /// The search has gone on from here, so `from` is fixed. Holds the label last sent back.
    Relayed(Option<Label>),
    Answered,
    /// Others have done what this node would have.
    Silent,
}

impl SearchRecord {
    /// The label that this node must take to be of use to the one before it.
    fn needed(&self) -> Option<Label> {
        self.search.bound.map(Label::just_better)
    }
}

impl Corridor {
    /// A packet that has come `hops` hops finds no way on.
    pub(super) fn begin_search(&mut self, ctx: &mut Ctx<'_>, destination: NodeId, hops: u32) {
        let now = ctx.now();
        let lifetime = ctx.params().label_lifetime;
        let known = self.destination(ctx, destination);
        known.route.withdraw(ctx);
        if known.search.is_none() {
            let is_recent = known.route.last_active().is_some_and(|at| now - at <= lifetime);
            let label = known.route.label().filter(|_| is_recent);
            let path_hops = label.map(|label| hops + u32::from(label.cost / HOP));
            self.send_ring(ctx, destination, OwnSearch { path_hops, rings_sent: 0, number: 0 });
        }
    }

    pub(super) fn end_ring(&mut self, ctx: &mut Ctx<'_>, destination: NodeId, number: u16) {
        let search = self.destinations.get(&destination).and_then(|known| known.search);
        let Some(search) = search.filter(|search| search.number == number) else { return };
        self.buffer.expire(ctx);
        if !self.buffer.holds(destination) {
            self.destination(ctx, destination).search = None;
        } else if !self.send_buffered(ctx, destination) {
            self.send_ring(ctx, destination, search);
        }
    }

    fn send_ring(&mut self, ctx: &mut Ctx<'_>, destination: NodeId, own: OwnSearch) {
        let (is_repair, rings_sent) = (own.path_hops.is_some(), own.rings_sent);
        let rings = own.path_hops.map_or(FIRST_RINGS, |hops| {
            let reach = (hops / 2).max(LEAST_REPAIR_REACH);
            &REPAIR_RINGS[..REPAIR_RINGS.partition_point(|&ttl| u32::from(ttl) <= reach)]
        });
        let jitter = self.jitter(ctx.params());
        let (ttl, wait) = match rings.get(rings_sent) {
            Some(&ttl) => (ttl, (jitter + self.load.service_time() * 2) * u64::from(ttl)),
            None if rings_sent == rings.len() => (EVERYWHERE, FLOOD_WAIT + jitter * 16),
            None => {
                let (later, count) = (rings_sent - rings.len() - 1, LATER_RINGS.len());
                (LATER_RINGS[later % count], LATER_WAIT * (1 << (later / count).min(MAX_DOUBLINGS)))
            }
        };
        let purpose = match is_repair {
            _ if rings_sent > rings.len() => Purpose::Retry,
            true => Purpose::Repair,
            false => Purpose::First,
        };
        // Sources that start together, and cannot hear each other, would collide on every ring.
        let is_urgent = is_repair && rings_sent == 0;
        let delay = if is_urgent { Span::ZERO } else { ctx.random().jitter(jitter / 2) };
        let number = self.send_search(ctx, destination, purpose, ttl, delay);
        self.destination(ctx, destination).search =
            Some(OwnSearch { rings_sent: rings_sent + 1, number, ..own });
        ctx.set_timer(delay + wait, Timer::RingEnds(destination, number));
    }

    /// Gives the search's number.
    pub(super) fn send_search(
        &mut self,
        ctx: &mut Ctx<'_>,
        destination: NodeId,
        purpose: Purpose,
        ttl: u8,
        delay: Span,
    ) -> u16 {
        self.last_search = self.last_search.wrapping_add(1);
        let id = SearchId { origin: ctx.id(), number: self.last_search };
        let bound = self.destination(ctx, destination).route.label();
        let search =
            Search { id, destination, bound, cost: 0, fading: self.links.fading_report(), purpose };
        ctx.send_after(delay, Message::Search(search).frame(Recipient::Broadcast).with_ttl(ttl));
        id.number
    }

    pub(super) fn receive_search(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        search: Search,
        ttl: u8,
    ) {
        let (now, params, id) = (ctx.now(), ctx.params(), search.id);
        self.links.hear_fading_report(search.fading);
        let Some(link_cost) = self.links.cost(params, now, from).filter(|_| id.origin != ctx.id())
        else {
            return;
        };
        if from == id.origin
            && let Some(known) = self.destinations.get_mut(&search.destination)
            && search.bound.is_none()
        {
            // It has restarted, and no longer has the label that it announced.
            known.route.forget(from);
        }
        let search = Search { cost: search.cost.saturating_add(link_cost), ..search };
        let known = self.destinations.get(&search.destination);
        let is_in_corridor = known.is_some_and(|known| known.sources.includes(now, id.origin));
        let ttl = if search.purpose == Purpose::Refresh && is_in_corridor {
            refresh::WIDTH + 1
        } else {
            ttl
        };
        let copy = SearchRecord { search, ttl, from, copies: 0, stage: Stage::Waiting };
        let is_destination = search.destination == ctx.id();
        let (is_new, record) = self.searches_seen.sight(now, id, || copy);
        record.copies = record.copies.saturating_add(u8::from(link_cost < 2 * HOP));
        let saving = record.search.cost.saturating_sub(search.cost);
        let answers_again = is_destination && record.stage == Stage::Answered && saving >= HOP;
        if answers_again || (record.stage == Stage::Waiting && saving > 0) {
            *record = SearchRecord { copies: record.copies, ..copy };
        }
        if is_new || answers_again {
            let delay = self.response_delay(ctx, &copy, link_cost);
            ctx.set_timer(delay, Timer::Respond(id));
        }
    }

    /// Good links go first, and among those the long ones, which cover the most new ground.
    fn response_delay(&self, ctx: &mut Ctx<'_>, record: &SearchRecord, link_cost: u16) -> Span {
        let jitter = self.jitter(ctx.params());
        let poorness = f64::from(link_cost - HOP) / f64::from(HOP);
        let chance = ctx.random().unit() / 2.0;
        let share = if record.search.destination == ctx.id() {
            poorness / 2.0
        } else if self.can_answer(ctx, record) {
            chance + poorness / 2.0
        } else if self.links.fading().is_some() {
            chance + poorness
        } else {
            let nearness = ctx.signal_margin().map(|margin| (margin / NEAR_MARGIN).min(1.0));
            chance + poorness + nearness.unwrap_or_else(|| ctx.random().unit()) / 2.0
        };
        jitter.scaled(share.min(3.0))
    }

    fn can_answer(&self, ctx: &Ctx<'_>, record: &SearchRecord) -> bool {
        let (needed, max_age) = (record.needed(), max_age(ctx, record));
        let choice =
            Choice { needed, max_age, ..Choice::any(ctx.params(), &self.links, ctx.now()) };
        let known = self.destinations.get(&record.search.destination);
        record.search.purpose != Purpose::Refresh
            && known.is_some_and(|known| known.route.best(choice).is_some())
    }

    pub(super) fn respond(&mut self, ctx: &mut Ctx<'_>, id: SearchId) {
        let record = self.searches_seen.get_mut(ctx.now(), id).copied();
        let Some(record) = record.filter(|record| record.stage == Stage::Waiting) else { return };
        let enough = if record.search.purpose == Purpose::Retry {
            ENOUGH_COPIES_IF_THOROUGH
        } else {
            ENOUGH_COPIES
        };
        let may_answer = record.search.destination == ctx.id() || self.can_answer(ctx, &record);
        let stage = if may_answer && self.answer(ctx, &record, None).is_some() {
            Stage::Answered
        } else if record.ttl <= 1 || (ctx.params().suppression && record.copies >= enough) {
            Stage::Silent
        } else {
            self.relay_search(ctx, &record);
            Stage::Relayed(None)
        };
        self.set_stage(ctx, id, stage);
    }

    fn relay_search(&self, ctx: &mut Ctx<'_>, record: &SearchRecord) {
        // An answer must be of use to every node on its way back.
        let own = self.destinations.get(&record.search.destination).and_then(|it| it.route.label());
        let bound = own.map(|own| own.or_better(record.needed())).or(record.needed());
        let search = Search { bound, fading: self.links.fading_report(), ..record.search };
        let ttl = record.ttl - u8::from(record.ttl != EVERYWHERE);
        ctx.send(Message::Search(search).frame(Recipient::Broadcast).with_ttl(ttl));
    }

    pub(super) fn relay_answer(&mut self, ctx: &mut Ctx<'_>, id: SearchId) {
        if let Some(&mut record) = self.searches_seen.get_mut(ctx.now(), id)
            && let Stage::Relayed(sent) = record.stage
            && let Some(label) = self.answer(ctx, &record, sent)
        {
            self.set_stage(ctx, id, Stage::Relayed(Some(label)));
        }
    }

    /// Sends this node's label back, if it is of use and better than the one `sent` before.
    fn answer(
        &mut self,
        ctx: &mut Ctx<'_>,
        record: &SearchRecord,
        sent: Option<Label>,
    ) -> Option<Label> {
        let Search { id, destination, .. } = record.search;
        let (_, label) =
            self.announce(ctx, destination, record.needed(), max_age(ctx, record), wire::ANSWER)?;
        sent.is_none_or(|sent| label.cost.saturating_add(HOP / 2) < sent.cost).then(|| {
            ctx.send(Message::Answer { id, destination, label }.frame(record.from));
            label
        })
    }

    /// Someone near has answered, so this node need neither answer nor ask on.
    pub(super) fn overhear_answer(&mut self, ctx: &mut Ctx<'_>, id: SearchId) {
        if let Some(record) = self.searches_seen.get_mut(ctx.now(), id)
            && record.stage == Stage::Waiting
            && record.search.destination != ctx.id()
        {
            record.stage = Stage::Silent;
        }
    }

    fn set_stage(&mut self, ctx: &Ctx<'_>, id: SearchId, stage: Stage) {
        if let Some(record) = self.searches_seen.get_mut(ctx.now(), id) {
            record.stage = stage;
        }
    }
}

/// How old a label may be that an answer rests on.
fn max_age(ctx: &Ctx<'_>, record: &SearchRecord) -> Span {
    if record.search.purpose == Purpose::Repair { ctx.params().label_lifetime } else { ACTIVE }
}
