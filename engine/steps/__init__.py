"""The steps that `pipeline.design` takes, each put together from the folders that do its work."""
