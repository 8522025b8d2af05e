"""From likelihood curves to intervals, tests and their combinations. Nothing here knows of datasets or models."""
