"""What a whole run says: its families, their structures, and its accuracy."""
