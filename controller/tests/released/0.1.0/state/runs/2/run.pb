
scenario"aodv(0@€ Ùæ

scenario