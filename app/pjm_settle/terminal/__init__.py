"""The terminal face: turns what `analysis` returns into text. Nothing here works out a line's amount.

Read `printing` first. It prints, lays out tables and shows progress for the other modules, one for each command:

    run_summary           `run` and `demo`
    check_report          `check`
    explanation           `explain`
    changes               `diff`
    reconciliation        `reconcile`
    month_end             `close` and `dispute`
    rulebook_comparison   `compare`
    price_study           `study`
"""
