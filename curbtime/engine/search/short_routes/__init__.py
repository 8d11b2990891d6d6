"""The hybrid genetic search, for the classic problem on exact tables of travel times."""
