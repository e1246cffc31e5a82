"""Everything that an ORE run read and wrote, from which the parts of a book are made."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

from xvacube.data.ore_import.documents import Node, read_document
from xvacube.data.ore_import.master_file import MasterFile
from xvacube.data.ore_import.mentions import Mentions, mentions_of
from xvacube.data.ore_import.notes import Notes, Unmapped
from xvacube.data.ore_import.quotes import Quotes
from xvacube.data.ore_import.reports import CalibrationReport, Points, read_curve_samples
from xvacube.data.problems import InputError, Problem
from xvacube.data.tables.fields import is_currency


class Row(NamedTuple):
    """One row of a market snapshot. A value of None is left for the user to fill in."""

    kind: str
    name: str
    tenor: str
    value: float | None


@dataclass(frozen=True)
class OreRun:
    """`currency` is the reporting one, and `samples` has the columns of curves.csv."""

    master: MasterFile
    day: date
    currency: str
    portfolio: Node
    netting: Node
    todays_market: Node
    curve_configs: Node
    conventions: Node
    simulation: Node
    quotes: Quotes
    calibration: CalibrationReport
    samples: dict[str, Points]
    mentions: Mentions
    notes: Notes

    @classmethod
    def read(cls, file: Path, outputs: Path | None) -> Self:
        """From ore.xml. Raises InputError if a file is missing or bad."""
        master = MasterFile.read(file, outputs)
        day = master.day
        portfolio = read_document(master.required_files("portfolioFile"), "Portfolio")
        mentions = mentions_of(portfolio, day)
        return cls(
            master=master,
            day=day,
            currency=_reporting_currency(master, mentions),
            portfolio=portfolio,
            netting=read_document(master.files("xva", "csaFile"), "NettingSetDefinitions"),
            todays_market=read_document(master.required_files("marketConfigFile"), "TodaysMarket"),
            curve_configs=read_document(
                master.required_files("curveConfigFile"), "CurveConfiguration"
            ),
            conventions=read_document(master.files("setup", "conventionsFile"), "Conventions"),
            simulation=read_document(
                master.files("simulation", "simulationConfigFile"), "Simulation"
            ),
            quotes=Quotes.read(master.required_files("marketDataFile"), day),
            calibration=CalibrationReport.read(master),
            samples=read_curve_samples(master.report("curves"), day),
            mentions=mentions,
            notes=Notes(),
        )

    @property
    def configuration(self) -> str:
        """The market configuration that the book follows: the simulation's, if ORE ran one."""
        simulated = "simulation" in self.master.sections
        return self.master.configuration("simulation" if simulated else "pricing")

    @property
    def bank(self) -> str:
        return self.master.parameter("xva", "dvaName").text

    @cached_property
    def active_agreements(self) -> list[Node]:
        """The netting sets that have margin and trades."""
        used = {own.text for own in self.portfolio.all("Trade/Envelope/NettingSetId")}
        return [
            own
            for own in self.netting.all("NettingSet")
            if own["NettingSetId"].text in used
            and own["ActiveCSAFlag"].flag("Y" if own["CSADetails"] else "N")
        ]

    @property
    def collateral_currencies(self) -> set[str]:
        return {own["CSADetails/CSACurrency"].text for own in self.active_agreements}

    @property
    def currencies(self) -> list[str]:
        """Those of the trades and of their collateral, after the reporting one."""
        named = self.mentions.currencies | self.collateral_currencies
        return [self.currency, *sorted(filter(is_currency, named - {self.currency}))]

    def iso(self, days: int) -> str:
        """The date that is some days after the valuation date."""
        return (self.day + timedelta(days)).isoformat()

    def roles(self, group: str, configuration: str | None = None) -> dict[str, str]:
        """The specification of each name in a group of todaysmarket.xml, such as `FxSpots`.

        A name that the configuration lacks takes that of the default one, as in ORE.
        """
        roles: dict[str, str] = {}
        for wanted in ("default", configuration or self.configuration):
            chosen = (
                own[f"{group}Id"].text
                for own in self.todays_market.all("Configuration")
                if own.attribute("id") == wanted
            )
            listing = next(chosen, "") or "default"
            for entries in self.todays_market.all(group):
                if (entries.attribute("id") or "default") == listing:
                    roles |= {
                        entry.attribute("name", "key", "currency", "pair"): entry.text
                        for entry in entries.all("*")
                    }
        return roles

    def role(self, group: str, name: str) -> str:
        """One name's specification. Raises Unmapped."""
        if not (found := self.roles(group).get(name)):
            raise Unmapped(f"ORE's {group} have no entry for it")
        return found

    def curve_config(self, group: str, specification: str) -> Node:
        """The entry in a group of curveconfig.xml for `Yield/EUR/ID`. Raises Unmapped."""
        name = specification.split("/", 2)[-1]
        for entry in self.curve_configs.all(f"{group}/*"):
            if entry["CurveId"].text == name:
                return entry
        raise Unmapped(f"ORE's curve configuration has no entry for {specification}")

    def convention(self, name: str) -> Node:
        """Raises Unmapped."""
        for entry in self.conventions.all("*"):
            if entry["Id"].text == name:
                return entry
        raise Unmapped(f"ORE's conventions have no entry '{name}'")

    def samples_of(self, group: str, name: str) -> Points:
        """A name's column of curves.csv, if that shows the same curve as the book's."""
        shown = self.master.parameter("curves", "configuration").text or "default"
        same = self.roles(group, shown).get(name) == self.roles(group).get(name)
        return self.samples.get(name, {}) if same else {}


def _reporting_currency(master: MasterFile, mentions: Mentions) -> str:
    given = [master.parameter(own, "baseCurrency") for own in ("xva", "simulation", "npv", "setup")]
    if found := next(filter(None, given), None):
        return found.parsed(_parse_currency)
    if len(mentions.currencies) == 1:
        return next(iter(mentions.currencies))
    cause, remedy = "no active analytic has a baseCurrency", "Give one under Setup"
    raise InputError([Problem(str(master.file), None, "baseCurrency", cause, remedy)])


def _parse_currency(text: str) -> str:
    if not is_currency(text):
        raise ValueError(f"'{text}' is not a currency")
    return text
