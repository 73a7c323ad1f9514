"""The one reader of log files, as people really save them. Start at `reader.open_log`.

bytes → lines → layout (separator, header, units) → rows → cells, clock → blocks of floats
                                                     └── all that is amiss → account
"""
