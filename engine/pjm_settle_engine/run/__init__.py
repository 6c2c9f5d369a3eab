"""Settles days in three steps, which hand their work over on disk.

pricing_step     prepares each day, and stages the rows of those that need dbt
building_step    has dbt build and test all the staged days at once; `dbt_task` is the part that starts dbt
publishing_step  makes each built day a version in the store
settlement       what every step is given; `handover` keeps what each leaves for the next
planning         decides whether a day needs dbt, is unchanged, waits, is held back or is refused
unchanged_days   tells that a day is unchanged without preparing it
missing_rows     finds input rows that have disappeared since a day's last version
work_ahead       gives a command's second core work; `background` writes one day while the next is priced
rulebook_note    tells the user when another rulebook would price a day differently
changed_days     finds the days that a changed file affects, for the sensor
by_hand          prices days into a copy of the dbt project, for `stage`
verifying        settles stored versions again, and compares, for `verify`
"""
