"""Binary packages: which of them emerge would take, and which flags stand in the way."""
