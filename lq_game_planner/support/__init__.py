"""What every package needs: errors, the shipped files, and safe text."""
