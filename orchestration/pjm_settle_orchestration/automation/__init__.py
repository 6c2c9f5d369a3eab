"""The runs that start without a person.

schedules  settle every morning, and try again the days that wait for PJM
sensors    settle the days that a changed file affects, and show days that were published elsewhere
alerts     tell a person about failures and overdue days
"""
