"""Proposes plans. It may be wrong: `safety` checks each one."""
