"""Speed, memory and quality, each beside a yardstick from the same run."""
