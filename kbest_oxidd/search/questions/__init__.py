"""Questions beyond the ranking: shortlists, what-ifs and filters. Each asks the search about tasks."""
