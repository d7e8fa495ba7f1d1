"""Spreads one search over a few ticks, and gives it less in those that are dear already."""

from ...safety.situation import Situation

_LOWEST_RATE = 10.0  # Hz: slower ticks have time for a whole search, and a spread one would be stale
_CROWD = 10  # discs and edges of tracks. Fewer make ticks dear only if they are guessed, and so surprise the robot.
_MOST_PUT_OFF = 2  # ticks in a row
_MOVES_PER_SECOND = 70_000
_SETTING_UP = 300  # moves that a search's delays take as long as, for each disc and edge of a track
_LONGEST = 0.24  # s after its start, from which a search is taken as it is


def worth_spreading(situation: Situation) -> bool:
    """Tell whether ticks are short, and dear for their tracks."""
    forecast = situation.forecast
    return (len(forecast.parts) >= _CROWD or forecast.guessed) and situation.settings.rate >= _LOWEST_RATE


class Ration:
    """The moves that are `left` to a search. began: the time of its first tick, or None before that."""

    def __init__(self, moves: int) -> None:
        self.left = moves
        self.began: float | None = None
        self._put_off = 0  # ticks in a row

    def take(self, situation: Situation, rounds: int, clear: bool) -> int | None:
        """Return the moves for a tick that has solved `rounds` programs, or None if the search is to sit it out.

        clear: a plan was. Otherwise more plans have yet to be checked.
        """
        self._put_off = self._put_off + 1 if rounds > 1 and self._put_off < _MOST_PUT_OFF else 0
        if self._put_off:
            return None
        moves = round(_MOVES_PER_SECOND / situation.settings.rate) // (1 if clear and rounds <= 1 else 2)
        if self.began is None:
            self.began, moves = situation.now, max(moves - _SETTING_UP * len(situation.forecast.parts), 0)
        moves = min(moves, self.left)
        self.left -= moves
        return moves

    def spent(self, now: float) -> bool:
        """Tell whether the search has had its moves or its time."""
        return not self.left or (self.began is not None and now - self.began >= _LONGEST)
