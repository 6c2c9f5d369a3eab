"""Answers an analyst's questions. Each answer is returned as data: nothing here prints or draws.

Each question stands alone, so start with the one that you need.

    checking           how would these files be read, and which days would settle?
    file_changes       what would a change to the files do?
    published_tables   what does a published table hold?
    explain/           how was this line worked out?
    diff/              what changed between versions, and why?
    reconcile/         where does PJM's bill differ from our lines?
    journal            what should be posted to the ledger for this month?
    compare/           who gains and who loses under another rulebook?
    price_study        how well do substitute prices track real ones?
    common/            what those share, such as totals by account

Three modules also write a record to the store: `closing` closes a month, `keeping` keeps a statement, and `disputing`
opens a dispute.
"""
