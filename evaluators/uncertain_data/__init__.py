"""How far throughput may be off, because the MTBFs and MTTRs rest on few failures."""
