"""The report face: writes settled days as one HTML page that works offline. It reads only the store.

page      the entry point: gathers the data, and fills in the template
prices    the data of the price chart
audit     the tables of events, cost verification, stop-loss, warnings and rulebooks
assets/   the templates, style sheet and scripts. Start with report.html
"""
