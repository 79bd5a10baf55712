"""Which kind of station do these settings ask for? All three receive alike, and differ in how they send."""

from dscfq.mac.chain_station import ChainStation
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState
from dscfq.mac.station import Station
from dscfq.mac.train_station import TrainStation


def make_station(settings: Settings, medium: MediumState, start: int = 0, chance: int = 0) -> Station:
    kind = ChainStation if settings.hands_over else TrainStation if settings.train_us else Station
    return kind(settings, medium, start, chance)
