"""Settles days. Read `settling` first: it calls the others.

settling        prepares each day, has dbt build each batch, and publishes each day
 planning        decides whether a day needs dbt, is unchanged, waits, is held back or is refused
 unchanged_days  tells that a day is unchanged without preparing it
 missing_rows    finds input rows that have disappeared since a day's last version
 drafts          writes a version in a scratch folder; `background` builds while the next days are prepared
 rulebook_note   tells the user when another rulebook would price a day differently
 changed_days    finds the days that a changed file affects, for the sensor
 verifying       settles stored versions again, and compares, for `verify`
"""
