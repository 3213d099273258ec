"""Whole made-up businesses, each as its planner might keep it."""

MACHINE_SHOP = {
    "Open jobs": """
        Job #|Drawing|Qty ordered|Qty made|Promise date|State|Entered
        J1|D1|40|0|2027-03-05|Started|2027-02-01
        J2|D2|20|5|2027-03-04|Released|2027-02-01
        J3|D2|10|10|2027-03-04|Closed|2027-02-01
        J4|D1|10|0|2027-03-04|On hold|2027-02-01
    """,
    "Methods": """
        Drawing|Seq|Cost centre|Set-up (mins)|Mins each|Subcon days
        D1|1|LASER|15|3|
        D1|2|BRAKE|30|6|
        D1|3|COAT|||2
        D2|1|LASER|15|3|
    """,
    "Capacity": "Cost centre|No of machines\nLASER|2\nBRAKE|1",
    "Team": "Name|Pattern|LASER|BRAKE\nAnn|Earlies|x|x\nRaj|Lates|x|",
    "Working times": """
        Pattern|Mon|Tue|Wed
        Earlies|06:00-14:00|06:00-14:00|06:00-14:00
        Lates|14:00-22:00|off|
    """,
    "Annual leave": "Name|First day|Last day\nAnn|2027-03-02|2027-03-02",
    "Shop floor": "Job #|Seq|Pieces done|Status\nJ1|1|40|Done\nJ1|2|10|Active",
}
SAUCES = {
    "Campaign": "Lot|Formula|Flavour|Litres|Required\nL1|F1|Mild|2000|2027-03-03\nL2|F2|Hot|4000|2027-03-03",
    "Formulas": """
        Formula|Stage|Unit|Duration (h)|Max hold (h)|In tank?
        F1|Chop|Cutter|1|2|
        F1|Cook|V1, V2|3||Y
        F1|Bottle|Line|2||Y
        F2|Chop|Cutter|1|2|
        F2|Cook|V1, V2|3||Y
        F2|Bottle|Line|2||Y
    """,
    "Vessels": "Vessel|Volume (L)|Previous flavour\nV1|2500|Hot\nV2|5000|Hot",
    "CIP minutes": "Previous|Next|Time\nMild|Hot|15\nHot|any|60",
    "Ingredients": "Formula|Ingredient|Kg per 100 L\nF1|Chilli|1\nF2|Chilli|10",
    "Inventory": "Item|Qty (t)\nChilli|0.1",
    "Goods in": "Item|Expected|Qty (kg)\nChilli|2027-03-02 08:00|400",
}
PLASTICS = {
    "Order book": """
        Ref|Tool|Quantity|Delivery|Profit|Commitment
        A|T1|2880|2027-03-01 12:00|300|Confirmed
        B|T2|960|2027-03-01 12:00|100|Enquiry
        C|T1|720|2027-03-01 12:00|50|Enquiry
    """,
    "Tools": "Tool|Cav.|Cycle (s)|Fits on|Mount time (min)\nT1|4|20|IM1|60\nT2|2|15|IM1|120",
    "Presses": "Press|Tonnage|Tool fitted\nIM1|100|T1",
    "Setters": "Name|Start|Finish|Days\nTom|06:00|14:00|Mon-Fri",
}
OUTLINE = {
    "Tasks": """
        ID|Name|Duration|Outline level|Predecessors|Resource names|% complete
        1|Ground|5 days|1|||0%
        2|Dig|3 days|2||Digger|100%
        3|Pour|2 days?|2|2|Mason[200%]|0%
        4|Walls|1 wk|1|1FS+2 days|Mason, Foreman[50%]|0%
        5|Dry|0 days|1|4FS+1 day||0%
    """,
}
