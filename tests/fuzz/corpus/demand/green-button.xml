<feed><entry><content><ReadingType><uom>72</uom></ReadingType></content></entry>
<entry><content><IntervalBlock><IntervalReading><timePeriod><duration>3600</duration>
<start>1715558400</start></timePeriod><value>420</value></IntervalReading></IntervalBlock></content></entry></feed>
