"""A switch of profile: the system under the new one, what differs, and what would break."""
