"""Slow work that runs while a page shows its progress. Pages start the work through `app_state`.

worker           a process that runs one job at a time. Read this first
tasks            the work itself: reading the files, checking days, settling and comparing
reconciling      reconciles in a thread, because the result is too large to send between processes
worker_startup   what a worker loads before its first job
"""
