.PHONY: schemas

schemas: setup ## write the JSON Schemas in docs/schemas/ anew
	$(DVLAB) schema scenario >docs/schemas/scenario.json
	$(DVLAB) schema sweep >docs/schemas/sweep.json
