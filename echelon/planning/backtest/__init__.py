"""The `trial` of the method and its `rivals`, by a `timetable`, on a `past` that is `replay`ed."""
