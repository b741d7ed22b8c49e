"""Arrays and tables in, results out: dependence, sample sizes, psychometric fits and scores."""
