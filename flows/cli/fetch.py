"""`r1r1 fetch`."""

from flows.options.service import (
    Inbox,
    Instrument,
    JsocOptions,
    JsocServer,
    Retries,
    Segment,
    Since,
    Timeout,
    Until,
)
from r1r1core.errors import RunError


def command(
    inbox: Inbox,
    instrument: Instrument = JsocOptions.instrument,
    segment: Segment = JsocOptions.segment,
    since: Since = None,
    until: Until = None,
    jsoc: JsocServer = JsocOptions.jsoc,
    timeout: Timeout = JsocOptions.timeout,
    retries: Retries = JsocOptions.retries,
) -> None:
    """Download from JSOC the 72-day mode sets that an inbox lacks.

    Each file is checked before it appears there.
    """
    from flows.cli.terminal import print_table, progress_bars
    from flows.service.jsoc import fetch

    options = JsocOptions(instrument, segment, since, until, jsoc, timeout, retries)
    with progress_bars() as progress:
        fetched = fetch(inbox, options, progress)
    print_table(
        [
            *(("Downloaded", name) for name in fetched.downloaded),
            *(("Not online", name) for name in fetched.offline),
            *(("Failed", f"{name}: {cause}") for name, cause in fetched.failed.items()),
            ("Had already", str(fetched.present)),
        ]
    )
    if fetched.failed:
        raise RunError(f"{len(fetched.failed)} of the files could not be fetched from {jsoc}")
