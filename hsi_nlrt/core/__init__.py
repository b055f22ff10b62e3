"""The nouns that every layer shares: Scene, Grid, BandSet, Target and SampleTable."""
