"""Makes the copies of sound and film that browsers play, with ffmpeg."""
