"""What a fault record says: base rates, β, N-k statistics, and the strokes behind a trip."""
