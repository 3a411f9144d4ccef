"""What every format shares: any file becomes a table of text, whose cells become numbers and times."""
