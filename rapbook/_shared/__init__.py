"""What several parts of `rapbook` have in common. It needs neither extra."""
