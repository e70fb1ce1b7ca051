"""A task whose cases say by their names how to misbehave. Workers import it from here."""

import os
import signal
import time

from diagnose.batch import Batch, in_order
from diagnose.errors import InputError, LimitError
from diagnose.limits import DEFAULT_LIMITS
from diagnose.model.case import Case
from diagnose.model.device import Device, Parts, Port, Ports

DEVICE = Device("Toy", Ports.of([Port("a")]), Parts.of([]))


class Obedient:
    """Each result is (the case's name, a status, the process, the device's identity)."""

    def answer(self, device, cases, limits):
        for case in cases:
            self.obey(*case.name.split())
            yield case.name, "solved", os.getpid(), id(device)

    def unanswered(self, device, case, status, message):
        return case, status, message, None

    def obey(self, order, argument=None):
        hoard = []
        match order:
            case "die":
                os.kill(os.getpid(), signal.SIGKILL)
            case "sleep":
                time.sleep(float(argument))
            case "raise":
                raise {"memory": MemoryError, "limit": LimitError, "input": InputError}[argument](
                    "no"
                )
            case "spin":
                while True:
                    pass
            case "hoard":
                while len(hoard) < 100_000:
                    hoard.append(list(range(300)))


def named(names):
    return (Case(str(name), ({},)) for name in names)


def results(cases, workers, limits=DEFAULT_LIMITS):
    return in_order(Batch(DEVICE, Obedient(), limits).run(enumerate(cases), workers))
