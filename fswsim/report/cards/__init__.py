"""What a run's report shows. Each `add` puts on the page what the runs have the data for."""
