from datetime import date

from xvacube.data.results import history


def test_a_date_that_ends_during_the_write_is_not_lost(monkeypatch):
    """The other run writes a whole history, which this one's older text then replaces."""
    tables, written = {date(2026, 6, 30): b'netting_set,cva\n007,1.10\n"a,\nb",2\n'}, {}

    class Store:
        def __init__(self, out):
            self.dates = lambda: sorted(tables)
            self.read = lambda day, name: tables[day]

        def write(self, name, content):
            if len(tables) == 1:
                tables[date(2026, 6, 29)] = b"netting_set,cva,dva\nNA,3,4\n"
                history.update_history("out")
            written[name] = content

    monkeypatch.setattr(history, "ResultStore", Store)
    history.update_history("out")
    assert written["history.csv"] == (
        b'date,netting_set,cva,dva\n2026-06-29,NA,3,4\n2026-06-30,007,1.10,\n2026-06-30,"a,\nb",2,\n'
    )
