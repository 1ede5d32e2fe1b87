//! The destinations that a node knows of, bounded in number and in age.

use super::load::Backlog;
use super::refresh::{Drift, Sources};
use super::route::Route;
use super::search::OwnSearch;
use super::shortcut::ShortcutWatch;
use super::{Corridor, Ctx, Timer};
use crate::{DropReason, NodeId, SimTime};

const MAX_DESTINATIONS: usize = 512;

pub struct Destination {
    pub route: Route,
    pub search: Option<OwnSearch>,
    pub shortcut: ShortcutWatch,
    pub drift: Drift,
    pub sources: Sources,
    /// What the next hop last reported, and when.
    pub backlog_ahead: (Backlog, SimTime),
}

impl Corridor {
    /// The entry for `id`, made in place of the least recently used if there is no room.
    pub(super) fn destination(&mut self, ctx: &mut Ctx<'_>, id: NodeId) -> &mut Destination {
        if self.destinations.len() >= MAX_DESTINATIONS && !self.destinations.contains_key(&id) {
            let by_use =
                |(_, it): &(_, &Destination)| (it.search.is_some(), it.route.last_active());
            let idlest = self.destinations.iter().min_by_key(by_use).map(|(&id, _)| id);
            if let Some((id, mut evicted)) =
                idlest.and_then(|id| self.destinations.remove_entry(&id))
            {
                evicted.route.withdraw(ctx);
                self.buffer.drop_all(ctx, id, DropReason::BufferFull);
            }
        }
        if !std::mem::replace(&mut self.is_expiry_set, true) {
            ctx.set_timer(ctx.params().label_lifetime, Timer::Expire);
        }
        let new = || Destination {
            route: Route::new(id),
            search: None,
            shortcut: Default::default(),
            drift: Default::default(),
            sources: Default::default(),
            backlog_ahead: Default::default(),
        };
        self.destinations.entry(id).or_insert_with(new)
    }

    pub(super) fn expire(&mut self, ctx: &mut Ctx<'_>) {
        let (now, lifetime) = (ctx.now(), ctx.params().label_lifetime);
        self.destinations.retain(|_, known| {
            if known.route.last_active().is_none_or(|at| now - at > lifetime) {
                known.route.withdraw(ctx);
            }
            known.route.expire(now, lifetime);
            known.search.is_some() || known.route.last_active().is_some()
        });
        self.is_expiry_set = !self.destinations.is_empty();
        if self.is_expiry_set {
            ctx.set_timer(lifetime, Timer::Expire);
        }
    }
}
