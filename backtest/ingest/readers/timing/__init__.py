"""From the cells that say when, to intervals in UTC."""
