"""The one rule from samples to scans, on source time.

- Scans fall on whole multiples of the site's scan, from the first sample to the last.
- A scan holds each tag's latest sample at or before it. Of two with the same time, the later to arrive counts.
- A value holds until the next one, or until a bad sample, which is NaN.
- A hole in all the data is marked by bad samples (`holes`), so it gives scans of NaN and not frozen values.
- After a day of nothing but NaN, scans are skipped until there is a reading again.

`streaming` applies it to samples as they arrive and `recorded` to whole arrays.
"""
