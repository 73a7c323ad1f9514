"""`tercet monitor`: passing what boards send to files, views and brokers."""
