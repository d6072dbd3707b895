"""The checks of a class 1 Forward_Open that depend only on its terms and on what is offered.

A scanner that comes back asks for the same terms, so the last agreement is kept.
"""

from itertools import chain

from cip.connections import matching, rules
from cip.connections.matching import Match
from cip.connections.offer import Offer
from cip.connections.open_request import OpenRequest
from cip.objects.host import NodeView

#: With more offers, seeing that none has changed would cost as much as the checks.
_FEW_OFFERS = 16


class Agreement:
    """Making one raises CipError, unless an offer fits the request."""

    def __init__(self, request: OpenRequest, offers: list[Offer], node: NodeView) -> None:
        self._floor = node.network.shortest_rpi
        self.match: Match = matching.match(request, offers, node.timers.in_slices)
        offer = self.match.offer
        rpis = offer.shortest_rpi, offer.longest_rpi
        rules.check_rpi(request, self._floor, offer.output_rpis or rpis, rpis)
        self._terms = request.terms
        self._offers: list[Offer] | None = list(offers) if len(offers) <= _FEW_OFFERS else None
        parts = chain.from_iterable((o.input, o.output, o.config) for o in self._offers or ())
        self._buffers = list({part.data_buffer for part in parts if part})
        self._sizes = [len(each.data) for each in self._buffers]

    def holds_for(self, request: OpenRequest, offers: list[Offer], node: NodeView) -> bool:
        return (
            request.terms == self._terms
            and offers == self._offers
            and node.network.shortest_rpi == self._floor
            and [len(each.data) for each in self._buffers] == self._sizes
        )
