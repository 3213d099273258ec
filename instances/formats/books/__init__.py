"""A planner's own book: `recognising` proposes a `mapping`, and `building` joins the sheets by it."""
