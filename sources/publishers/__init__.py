"""One module per publisher: its layout, its reader and its download."""
