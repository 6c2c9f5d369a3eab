"""Rewords the cures in the core's messages for a page: they name options, commands and keys, and a page has forms.

It is done as a message is shown, because a version keeps its warnings in the words that they had when it was made.
"""

import re

from pjm_settle.basics.text import printable

_DESCRIBE = "on the file's form, “Say how to read it”"
_WHOLE_MARKET = "“The files hold every participant”"
# Each pattern is replaced in turn, so a phrase comes before any word that is in it.
_REWORDINGS = {
    # A reader's message may end with an entry to paste. The form is filled in with that entry.
    r"\n.*:\n\[\[files]]\n(?:\w+ = .*\n)*\w+ = .*": "",
    r"\nThen give that file with --settings FILE\.": "",
    r"name the right file in pjm-settle\.toml: .*? prefer = true": (
        "tick “Where files disagree, this one is right” on the right file's form, “Say how to read it”"
    ),
    r"in pjm-settle\.toml: \[\[files]], with .*? or \"America/New_York\"": f"under “Time zone” {_DESCRIBE}",
    r"(?:give the file|set) negate = true in .*?pjm-settle\.toml": f"tick “Change the sign of its MW” {_DESCRIBE}",
    r"with keep if": "and keep only some rows if",
    r"give it skip = true in pjm-settle\.toml": f"tick “Skip it” {_DESCRIBE}",
    r"with rename in pjm-settle\.toml": _DESCRIBE,
    r"list (it|the column that disagrees) under ignore(?: there| in .*?pjm-settle\.toml)": (
        f"choose “Ignore it” for the column {_DESCRIBE}"
    ),
    r"accept this doubt in pjm-settle\.toml": "press “Accept this doubt”",
    r"its (?:\[\[files]] )?entry in pjm-settle\.toml": "its description",
    r"pjm-settle\.toml: match = (.*?) fits no file\. Give the path .*? entry\.": (
        r"The description for \1 fits no file. Remove it under Descriptions, or add the file."
    ),
    r"skipped by pjm-settle\.toml": "skipped, as its description says",
    r"use --whole-market": f"settle with {_WHOLE_MARKET} ticked",
    r"the run was not --whole-market": "the day was not settled as a whole market",
    r"a --whole-market run": "a day that is settled as a whole market",
    r"--whole-market": f"{_WHOLE_MARKET} ticked when you settle",
    r"--partial compares": "tick “It is an extract”, which compares",
    r"\(--partial\)": "(an extract)",
    r"give --through": "fill in “Month to date, through”",
    r"--through": "“Month to date, through”",
    r"with --account NAME": "under “Our account”",
    r"in --mapping": "in a mapping of your own, which only the command takes",
    r"with --anyway": "by ticking “Close it anyway”",
    r"--set (?=\S)": "",
    r"with --rules to end this note\. To see the difference in dollars, run:\n.*": (
        "under Settle to end this note. What-if shows the difference in dollars."
    ),
    r"`pjm-settle init` writes (templates|one) to fill in": "Files has empty templates to fill in",
    r", which `pjm-settle init` writes": ", from the empty templates on Files",
    r"[.,] [Oo]r run `(?:pjm-settle )?pull`": "",
    r"`pjm-settle check --from DAY` gives any day's reasons": "Each day's page gives its reasons",
    r"`pjm-settle dispute` lists": "Disputes lists",
    r"`pjm-settle statements list` lists": "Reconcile lists",
    r"with `pjm-settle close [\d-]+`": "on Month",
    r"with `(?:pjm-settle )?run`": "under Settle",
    r"`run` (?=the)": "settle ",
}
_PATTERNS = {re.compile(pattern): words for pattern, words in _REWORDINGS.items()}


def in_page_words(message: object) -> str:
    """Rewords one of our own messages. Templates have it as the filter `worded`. It is not for a user's notes."""
    text = str(message)
    for pattern, words in _PATTERNS.items():
        text = pattern.sub(words, text)
    return printable(text)
