//! The start and the end of a frame under the physical model.

use formicary_types::{NodeId, SimTime};

use super::{Phy, Reception, Transmission};
use crate::radio::channel::{Channel, RxSignal};
use crate::radio::dcf::sinr::Signal;
use crate::radio::dcf::timing::Timing;
use crate::radio::radios::Radios;

impl Phy {
    pub(super) fn emit_physical(
        &mut self,
        now: SimTime,
        Transmission { from, frame, end, .. }: Transmission,
        radios: &mut Radios,
        timing: &Timing,
    ) {
        self.receivers[from.index()].abandon();
        radios.channel.draw_powers(now, from, &mut self.powers);
        let Some(budget) = &radios.channel.budget else { return };
        let ((rate, scheme), bits_start) = (timing.scheme(frame), now + timing.preamble);
        let audience = &mut self.audiences[from.index()];
        audience.clear();
        for &(node, power) in &self.powers {
            let listener = &mut self.transceivers[node.index()];
            let signal = Signal { from, start: now, bits_start, end, power, rate, scheme };
            let can_lock = listener.transmits_until <= now;
            let busy_until = self.receivers[node.index()].begin(signal, can_lock, budget);
            if busy_until > now {
                listener.backoff.freeze(now, busy_until + timing.difs, timing.slot);
                radios.power.meters[node.index()].receive(now, busy_until);
            }
            if power >= budget.sensitivity {
                audience.push(node);
            }
        }
    }

    /// Draws the frame's fate at each node that detected it, and leaves that where the threshold
    /// model keeps it.
    pub(super) fn end_physical(
        &mut self,
        now: SimTime,
        from: NodeId,
        channel: &mut Channel,
        timing: &Timing,
    ) {
        self.audiences[from.index()].retain(|&node| {
            let Some(budget) = &channel.budget else { return false };
            let Some((chance, power)) = self.receivers[node.index()].end(now, from, budget) else {
                return false;
            };
            let signal = RxSignal { from, stretch: (power / budget.weakest_preamble(0.0)) as f32 };
            let (listener, intact) =
                (&mut self.transceivers[node.index()], channel.chance(node, chance));
            listener.reception = Reception { signal, start: now, end: now, intact };
            if !intact {
                listener.corrupt(now, timing);
            }
            intact
        });
    }
}
