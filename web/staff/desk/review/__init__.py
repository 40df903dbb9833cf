"""Reviewing what is not public: the queue, releases, and the reasons on a thing's page."""
