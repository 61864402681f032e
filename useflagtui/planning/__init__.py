"""System + Changes -> Plan. Nothing here writes."""
