"""The figures of a run, from its flows and the packets that arrived."""

from collections.abc import Sequence
from statistics import fmean, median

from .case import Flow
from .process import Arrival


class CommonTime:
    """The time in which all flows are active, over which goodput is measured."""

    def __init__(self, flows: Sequence[Flow]) -> None:
        self.flows = flows
        self.start_s = max(flow.start_s for flow in flows)
        self.stop_s = min(flow.stop_s for flow in flows)

    def goodput_kbps(self, delivered: Sequence[Arrival]) -> float | None:
        if self.stop_s <= self.start_s:
            return None
        within = (arrival for arrival in delivered if self.start_s <= arrival.at_s < self.stop_s)
        bits = sum(8 * self.flows[arrival.flow].size for arrival in within)
        return round(bits / (self.stop_s - self.start_s) / 1000, 1)


def hops_mean(delivered: Sequence[Arrival]) -> float | None:
    return round(fmean(arrival.hops for arrival in delivered), 3) if delivered else None


def of_udp(flows: Sequence[Flow], arrivals: Sequence[Arrival]) -> dict[str, object]:
    """A packet is delivered by its first copy."""
    first: dict[tuple[int, int], Arrival] = {}
    for arrival in arrivals:
        first.setdefault((arrival.flow, arrival.seq), arrival)
    delivered = list(first.values())
    delays = [at - flows[f].start_s - seq / flows[f].packets_per_s for f, seq, at, _ in delivered]
    sent = sum(flow.packets for flow in flows)
    return {
        "sent": sent,
        "delivered": len(delivered),
        "delivery_ratio": round(len(delivered) / sent, 4),
        "delay_mean_s": round(fmean(delays), 6) if delays else None,
        "delay_median_s": round(median(delays), 6) if delays else None,
        "hops_mean": hops_mean(delivered),
        "goodput_kbps": CommonTime(flows).goodput_kbps(delivered),
    }


def of_tcp(flows: Sequence[Flow], arrivals: Sequence[Arrival]) -> dict[str, object]:
    """A segment is delivered once it and all before it have arrived."""
    received: dict[tuple[int, int], Arrival] = {}
    by_flow: list[list[Arrival]] = [[] for _ in flows]
    for arrival in arrivals:
        received.setdefault((arrival.flow, arrival.seq), arrival)
        in_order = by_flow[arrival.flow]
        while segment := received.get((arrival.flow, len(in_order))):
            in_order.append(segment._replace(at_s=arrival.at_s))
    delivered = [segment for segments in by_flow for segment in segments]
    common = CommonTime(flows)
    return {
        "delivered": len(delivered),
        "hops_mean": hops_mean(delivered),
        "goodput_kbps": common.goodput_kbps(delivered),
        "flow_goodput_kbps": [common.goodput_kbps(segments) for segments in by_flow],
    }
