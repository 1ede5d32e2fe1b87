//! Route discovery (section 8.2).

use super::cache::Preference;
use super::path::{MAX_HOPS, Path, SourceRoute, joined, reversed};
use super::wire::{Message, Request};
use super::{Ctx, Dsr, Timer};
use crate::parts::{Attempt, Retry};
use crate::{DropReason, Frame, NodeId, Span};

/// How long after a route error a node's requests carry it (section 3.4.4).
const ERROR_SPREADING: Span = Span::from_secs(1);

impl Dsr {
    pub(super) fn search(&mut self, ctx: &mut Ctx<'_>, target: NodeId) {
        if let Some(attempt) = self.searches.begin(target) {
            self.ask(ctx, attempt);
        }
    }

    pub(super) fn search_timed_out(&mut self, ctx: &mut Ctx<'_>, attempt: Attempt) {
        let target = attempt.destination;
        self.send_buffer.expire(ctx);
        let tries = first_flood(ctx) + u32::from(ctx.params().max_request_rexmt);
        match self.searches.timed_out(attempt, tries) {
            Retry::Stale => {}
            Retry::Again(next) if self.send_buffer.holds(target) => self.ask(ctx, next),
            Retry::Again(_) => _ = self.searches.finish(target),
            Retry::GiveUp => self.send_buffer.drop_all(ctx, target, DropReason::NoRoute),
        }
    }

    /// A ring of one hop (section 3.3.3), and then floods at growing intervals (8.2.1).
    fn ask(&mut self, ctx: &mut Ctx<'_>, attempt: Attempt) {
        let params = ctx.params();
        let (ttl, wait) = match attempt.number.checked_sub(first_flood(ctx)) {
            None => (1, params.nonprop_request_timeout),
            Some(floods) => {
                let wait = params.request_period * 2u64.saturating_pow(floods);
                (params.discovery_hop_limit, wait.min(params.max_request_period))
            }
        };
        self.send_request(ctx, attempt.destination, ttl);
        ctx.set_timer(wait, Timer::SearchTimeout(attempt));
    }

    pub(super) fn send_request(&mut self, ctx: &mut Ctx<'_>, target: NodeId, ttl: u8) {
        self.request_id = self.request_id.wrapping_add(1);
        let recent = self.last_error.filter(|&(at, _)| ctx.now() - at < ERROR_SPREADING);
        let (record, error) = (Path::from_slice(&[ctx.id()]), recent.map(|(_, error)| error));
        let request = Request { id: self.request_id, target, record, error };
        ctx.send(Message::Request(request).frame().with_ttl(ttl));
    }

    /// Section 8.2.2.
    pub(super) fn handle_request(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        ttl: u8,
        mut request: Request,
    ) {
        let (now, me) = (ctx.now(), ctx.id());
        if request.record.contains(&me) || request.record.len() > MAX_HOPS {
            return;
        }
        // The target answers every copy, so that the initiator learns of several routes.
        let is_target = request.target == me;
        if !is_target
            && (self.blacklist.get_mut(now, from).is_some()
                || !self.seen.first_sight(now, (request.record[0], request.id, request.target)))
        {
            return;
        }
        if let Some(error) = request.error {
            self.cache.remove_link(error.link);
        }
        let answer = if is_target {
            Some(Path::from_slice(&[me]))
        } else {
            self.cached_answer(ctx, &request)
        };
        if answer.is_some() || ctx.params().learn_from_requests {
            self.cache.add(now, &reversed(&request.record), Preference::Learned);
        }
        if let Some(onward) = answer {
            return reply(ctx, &request.record, &onward);
        }
        if ttl > 1 && request.record.len() < MAX_HOPS {
            request.record.push(me);
            send_jittered(ctx, Message::Request(request).frame().with_ttl(ttl - 1));
        }
    }

    /// A route from here that makes no loop with the request's record (section 8.2.3).
    fn cached_answer(&self, ctx: &Ctx<'_>, request: &Request) -> Option<Path> {
        if !ctx.params().cached_replies {
            return None;
        }
        let route = self.cache.find(ctx.now(), request.target, &request.record)?;
        (request.record.len() + route.len() <= MAX_HOPS + 1).then_some(route)
    }

    /// Tells a source that its packets reach this node early (sections 3.4.3 and 8.1.5), and says
    /// whether they do.
    pub(super) fn shorten(&mut self, ctx: &mut Ctx<'_>, overheard: &SourceRoute) -> bool {
        let (ahead, key) = (overheard.ahead(), (overheard.path[0], overheard.hop()[0]));
        let Some(place @ 1..) = ahead.iter().position(|&node| node == ctx.id()) else {
            return false;
        };
        if overheard.salvage == 0 && self.gratuitous_replies.first_sight(ctx.now(), key) {
            reply(ctx, overheard.travelled(), &ahead[place..]);
        }
        true
    }
}

/// The number of the attempt that is a search's first flood.
fn first_flood(ctx: &Ctx<'_>) -> u32 {
    if ctx.params().nonprop_request_timeout == Span::ZERO { 1 } else { 2 }
}

/// Returns the route of `travelled` and then `onward`, which begins at this node. It goes back the
/// way that it names, which tests that those links work in both directions (section 8.2.4).
fn reply(ctx: &mut Ctx<'_>, travelled: &[NodeId], onward: &[NodeId]) {
    let back = SourceRoute::new(joined(&[ctx.id()], travelled.iter().rev()), 0);
    send_jittered(ctx, Message::Reply(joined(travelled, onward), back).frame());
}

fn send_jittered(ctx: &mut Ctx<'_>, frame: Frame) {
    let limit = ctx.params().jitter;
    let delay = ctx.random().jitter(limit);
    ctx.send_after(delay, frame);
}
