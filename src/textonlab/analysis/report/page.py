"""report.html."""

from html import escape

from textonlab.analysis.report.results import Results


def report_files(results: Results, warnings: tuple[str, ...]) -> dict[str, bytes]:
    from textonlab.analysis.report.tables import tables

    mark = "<p>Simulated observers, not people.</p>" * results.record.simulated
    body = "".join(f"<h2>{name}</h2>{table.to_html(index=False)}" for name, table in tables(results).items())
    notes = "".join(f"<p>{escape(warning)}</p>" for warning in warnings)
    title = escape(results.record.title)
    page = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title><h1>{title}</h1>'
    return {"report.html": f"{page}{mark}{notes}{body}</html>".encode()}
