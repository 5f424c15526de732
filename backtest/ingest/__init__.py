"""From files and services to series: readers, downloads, and the commands on data files."""
